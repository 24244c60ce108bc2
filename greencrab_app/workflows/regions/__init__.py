"""A whole coast. `counts` fits the catch rates, `bays` and `stand_in` say what field days buy with a fit and without,
`budget` splits the money, and `scenario` writes the coast for `plan`. `site_file` and `larvae` read users' files."""
