"""French, Spanish and Dutch, put into English word by word, so that one vocabulary serves all four."""

import re
import unicodedata
from functools import lru_cache

_FOREIGN = {
    "date": "fecha, datum",
    "time": "heure, hora, tijd, tijdstip, temps, tiempo",
    "year": "annee, ano, jaar",
    "month": "mois, mes, maand",
    "day": "jour, dia, dag",
    "days": "jours, dias, dagen",
    "nights": "nuits, nuit, noches, noche, nachten, nacht",
    "hours": "heures, horas, uren, uur",
    "minutes": "minutos, minuten",
    "week": "semaine, semana",
    "set": "pose, posee, poses, posees, mouillage, mise a l eau, deploiement, calado, calada, caladas, colocacion, "
    "colocadas, instalacion, despliegue, uitgezet, uitzetten, gezet, geplaatst, plaatsing, plaatsen, puesta, "
    "d installation",
    "pull": "releve, relevee, releves, relevees, relevage, levee, retrait, recuperation, recogida, retirada, retiro, "
    "virado, virada, izado, levantamiento, recuperacion, opgehaald, ophalen, gelicht, lichten, lichting, "
    "legen, geleegd, sortie, recolte, extraccion",
    "start": "debut, inicio, entrada",
    "fished": "de peche, de pesca, gevist",
    "time out": "tijd uit, hora de salida, hora salida, ophaaltijd, lichttijd, eindtijd",
    "set time": "uitzettijd, zettijd",
    "end": "fin, eind, einde",
    "check": "verification, controle, revision, gecontroleerd",
    "sample": "echantillonnage, prelevement, muestreo, bemonstering",
    "set date": "uitzetdatum, zetdatum, plaatsingsdatum, begindatum, startdatum",
    "pull date": "ophaaldatum, lichtdatum, lichtingsdatum, vangstdatum, einddatum",
    "soak": "duree d immersion, temps d immersion, duree de peche, temps de peche, duree de pose, duree, trempage, "
    "tiempo de calado, tiempo de inmersion, tiempo de pesca, duracion, inmersion, remojo, statijd, sta duur, staduur, "
    "visduur, duur",
    "gear": "engin de peche, engin, arte de pesca, arte, aparejo, vistuig, vangtuig, vangmiddel, tuig, fuiktype, "
    "valtype",
    "type": "tipo",
    "method": "methode, metodo",
    "trap": "casier, de cage, nasse, piege, trampa, nasa, fuik, val, korf, kooi",
    "traps": "casiers, de cages, nasses, pieges, trampas, nasas, fuiken, vallen, korven, kooien",
    "trap days": "jours casiers, casiers jours, fuikdagen, fuiknachten",
    "trap no": "fuiknummer, valnummer, fuiknr, valnr",
    "string": "filiere, ligne, linea, lijn",
    "no": "numero, nummer",
    "number": "nombre, nb, nbre, effectif, quantite, cantidad, conteo, recuento, aantal",
    "total": "totaal, totaux, totales, somme, suma, total general, eindtotaal",
    "subtotal": "sous total, subtotaal",
    "catch": "prises, prise, captures, capturas, captura, vangst",
    "caught": "capturados, gevangen",
    "individuals": "individus, individuos, ejemplares, individuen, exemplaren",
    "crab": "crabe, cangrejo, krab",
    "crabs": "crabes, crabes captures, cangrejos, krabben",
    "green crab": "crabe vert europeen, crabe vert, crabe enrage, cangrejo verde europeo, cangrejo verde, "
    "cangrejo comun, gewone strandkrab, europese strandkrab, strandkrab, groene krab",
    "green crabs": "crabes verts, crabes verts captures, crabes enrages, cangrejos verdes, strandkrabben, "
    "groene krabben",
    "species": "espece, especes, especie, especies, soort, soortnaam",
    "scientific name": "nom scientifique, nombre cientifico, wetenschappelijke naam",
    "common name": "nom commun, nombre comun",
    "bycatch": "prises accessoires, captures accessoires, captura incidental, fauna acompanante, bijvangst",
    "other": "autre, autres, otro, otros, otras, overig, overige, andere",
    "fish": "poisson, poissons, peces, vissen",
    "shrimp": "crevette, crevettes, camaron, camarones, garnaal, garnalen, garnalenfuik",
    "minnow": "menes, vairon, vairons, bourolle",
    "hand": "a la main, a mano, met de hand",
    "width": "largeur, ancho, anchura, breedte",
    "size": "taille, talla, tamano, grootte",
    "length": "longueur, lengte",
    "carapace": "caparazon, cefalotorax, cephalothorax, carapax, rugschild, schild",
    "carapace width": "carapaxbreedte, schildbreedte, rugschildbreedte",
    "sex": "sexe, sexo, geslacht",
    "male": "macho, machos, mannetje, mannetjes, mannelijk",
    "female": "femelle, femelles, hembra, hembras, vrouw, vrouwtje, vrouwtjes, vrouwelijk",
    "gravid": "ovigere, ovigeres, oeuvee, oeuvees, grainee, grainees, oeufs, ovigera, ovigeras, huevos, eidragend",
    "weight": "poids, peso, gewicht",
    "colour": "couleur, kleur",
    "moult": "mue, exuvie, muda, vervelling",
    "live": "vivant, vivants, vivo, vivos, levend, levende",
    "dead": "mort, morts, morte, muerto, muertos, dood, dode",
    "fate": "devenir, destino, bestemming",
    "released": "remis a l eau, remise a l eau, remises a l eau, relache, relaches, relachee, relachees, liberado, "
    "liberados, liberada, liberadas, devuelto al mar, devuelto, devueltos, devuelta, soltado, soltados, soltada, "
    "teruggezet, terug gezet, vrijgelaten, losgelaten",
    "removed": "retires, euthanasie, euthanasiee, tuee, congele, conserve, extraido, extraidos, retirado, "
    "retirados, sacrificado, sacrificada, congelado, verwijderd, gedood, ingevroren",
    "tagged": "marque, marques, marcado, marcados, gemerkt",
    "lost": "perdu, perdue, perdus, perdido, perdida, perdidas, verloren, kwijt",
    "empty": "vide, vacio, vacia, leeg",
    "none": "aucun, aucune, rien, ninguno, ninguna, nada, geen",
    "yes": "oui, si, ja",
    "site": "nombre del sitio, nom du site, lieu, endroit, localite, emplacement, sitio, lugar, localidad, ubicacion, "
    "locatie, plaats, vindplaats",
    "station": "estacion, meetpunt",
    "bay": "baie, estuaire, bahia, estuario, baai",
    "code": "codigo",
    "latitude": "latitud, breedtegraad",
    "longitude": "longitud, lengtegraad",
    "bait": "appat, appats, boette, cebo, carnada, aas",
    "temperature": "temperatura, temperatuur, watertemperatuur",
    "water": "eau, agua",
    "air": "aire, lucht, luchttemperatuur",
    "salinity": "salinite, salinidad, zoutgehalte, saliniteit",
    "depth": "profondeur, profundidad, diepte",
    "tide": "maree, marea, getij",
    "weather": "meteo, clima, weer",
    "crew": "equipe, equipo, ploeg, benevoles, voluntarios, vrijwilligers",
    "observer": "observateur, observador, waarnemer",
    "notes": "remarque, remarques, commentaire, commentaires, notas, observaciones, comentarios, opmerking, "
    "opmerkingen",
}
_ENGLISH = {word: english for english, words in _FOREIGN.items() for word in words.split(", ")}
_PHRASE = re.compile(rf"\b({'|'.join(sorted(_ENGLISH, key=len, reverse=True))})\b".replace(" ", r"\W+"))
_LITTLE_WORDS = re.compile(r"\b(de|des|du|d(?=['’])|l(?=['’])|la|le|les|a|en|et|el|del|los|las|y|van|het)\b['’]?")
_MONTHS = (
    "janvier janv enero ene januari", "fevrier fevr fev febrero februari", "mars marzo maart mrt",
    "avril avr abril abr", "mai mayo mei", "juin junio juni", "juillet juil juill julio juli",
    "aout aou agosto ago augustus", "septembre septiembre setiembre set", "octobre octubre oktober okt",
    "novembre noviembre", "decembre diciembre dic",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(_MONTHS, 1) for name in names.split()}
"""Names of months, without their accents, that English does not share."""


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.replace("œ", "oe").replace("Œ", "OE"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(4096)
def english(text: str) -> str:
    """Put "Date de pose" as "date set". Text with no word that we know is returned as it is."""
    plain = re.sub(r"\bn ?°", "no ", unaccented(text[:200]).lower().replace("_", " "))
    put, found = _PHRASE.subn(lambda match: _ENGLISH[re.sub(r"\W+", " ", match[0])], plain)
    return " ".join(_LITTLE_WORDS.sub(" ", put).split()) if found or re.search(r"\w (de|du|del) \w", put) else text
