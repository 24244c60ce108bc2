// Sends forms to the screen's actions, and shows their replies. Everything else is drawn by the server.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const formOf = (element) => element.closest("form[data-action]");
let waiting = []; // the forms whose replies are due, in order
let leaving = false;
const edits = new Map(); // what was typed into a form that answers at once, the latest last

function clearErrors(form) {
  all(".error.placed", form).forEach((message) => message.remove());
  all(".error", form).forEach((message) => (message.textContent = ""));
  all("[aria-invalid]", form).forEach((field) => field.removeAttribute("aria-invalid"));
}

function showError(form, name, text) {
  const field = name && all("[name]", form).find((each) => each.name === name && each.offsetParent);
  let message = form.querySelector(":scope > .error");
  if (field) {
    message = Object.assign(document.createElement("p"), { className: "error placed", id: "error", role: "alert" });
    field.closest(".field, fieldset, td, form").append(message);
    field.setAttribute("aria-invalid", "true");
    field.setAttribute("aria-errormessage", "error");
    field.focus();
  }
  message.textContent = text;
  message.scrollIntoView({ block: "nearest" });
}

function expect(form) {
  clearErrors(form);
  form.setAttribute("aria-busy", "true");
  waiting.push(form);
}

function submit(form, button) {
  const unreadable = all("input", form).find((field) => field.validity.badInput);
  if (unreadable) {
    clearErrors(form);
    return showError(form, unreadable.name, unreadable.type === "date" ? "Finish the date." : "Enter a plain number.");
  }
  const values = { edited: [...edits.keys()], typed: [...edits.values()] };
  for (const [name, value] of new FormData(form, button)) (values[name] ??= []).push(value);
  expect(form);
  Shiny.setInputValue("submitted", { action: values.action?.[0] ?? form.dataset.action, values }, { priority: "event" });
}

function go(address) {
  const to = new URL(address, location);
  leaving = true;
  history.scrollRestoration = "manual";
  if (to.search !== location.search) return location.assign(to);
  history.replaceState(null, "", to);
  location.reload();
}

function receive(reply) {
  if (reply.go) return go(reply.go);
  const form = waiting.shift();
  if (waiting.includes(form)) return; // A newer reply is on its way.
  form.removeAttribute("aria-busy");
  if (reply.error) return showError(form, reply.field, reply.error);
  document.getElementById(reply.element).innerHTML = reply.html;
  for (const [name, value] of Object.entries(reply.values)) {
    const field = form.elements[name];
    field.defaultValue = value;
    if (!field.dataset.typing) field.value = value;
  }
}

// A file past the limits is refused before Shiny sends any of it.
function checkUpload(event) {
  const chooser = event.target, form = formOf(chooser), files = [...chooser.files];
  const large = files.find((file) => file.size > chooser.dataset.bytes);
  const refusal = large ? `${large.name} is larger than the limit of ${chooser.dataset.bytes / 1e6} MB. Is it the right file?`
    : files.length > chooser.dataset.files && `Add up to ${chooser.dataset.files} files at a time.`;
  if (!refusal) return files.length && expect(form);
  event.stopImmediatePropagation();
  chooser.value = "";
  clearErrors(form);
  showError(form, null, refusal);
}

function showChosen() {
  for (const part of all("[data-when]")) {
    const [name, wanted] = part.dataset.when.split(": ");
    part.hidden = !wanted.split(" ").includes(formOf(part).elements[name].value);
  }
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target, live = form.dataset.atOnce !== undefined;
  if (live && document.activeElement.matches("[type=number]")) return; // Enter has just sent the change.
  if (live || !waiting.includes(form)) submit(form, event.submitter);
});

document.addEventListener("change", (event) => {
  const field = event.target, form = formOf(field);
  delete field.dataset.typing;
  if (field.type === "file") return checkUpload(event);
  if (form?.dataset.atOnce !== undefined && field.type !== "text") {
    const name = field.dataset.moves ?? field.name;
    edits.delete(name);
    edits.set(name, field.value);
    submit(form);
  }
  showChosen();
}, true);

document.addEventListener("input", ({ target: field }) => {
  field.dataset.typing = "yes";
  field.closest(".field")?.querySelector(".mark")?.remove();
  field.closest(".own")?.querySelector("[type=radio]").click();
  if (field.dataset.moves) field.form.elements[field.dataset.moves].value = field.value;
  if (field.type === "search")
    for (const row of all("tbody tr", field.form))
      row.hidden = !row.cells[0].textContent.toLowerCase().includes(field.value.toLowerCase());
});

document.addEventListener("click", (event) => {
  const target = event.target;
  // The second half of a double click could land on whatever button has taken the first one's place.
  if (event.detail > 1 && target.closest("button")) return event.preventDefault();
  if (!target.matches("[data-print]")) return;
  all(".printable").forEach((sheet) => sheet.classList.toggle("unwanted", !sheet.contains(target)));
  print();
});

// Folded sections would print as bare headings.
addEventListener("beforeprint", () => {
  const folded = all(".page details.part:not([open])");
  folded.forEach((section) => (section.open = true));
  addEventListener("afterprint", () => folded.forEach((section) => (section.open = false)), { once: true });
});

// A file dropped beside its place would make the browser leave the app.
for (const name of ["dragover", "drop"])
  document.addEventListener(name, (event) => event.target.type === "file" || event.preventDefault());

addEventListener("beforeunload", () => (leaving = true));
addEventListener("pageshow", (event) => event.persisted && location.reload());

const wake = (awake) => all("[data-live]").forEach((control) => (control.disabled = !awake));
$(document).on("shiny:sessioninitialized", () => wake(true));
$(document).on("shiny:disconnected", () => {
  if (leaving) return;
  wake(false);
  document.getElementById("stopped").hidden = false;
});
Shiny.addCustomMessageHandler("reply", receive);
showChosen();

// The token is in a cookie now, and should not stay in sight or in bookmarks.
const here = new URL(location);
here.searchParams.delete("token");
history.replaceState(null, "", here);
