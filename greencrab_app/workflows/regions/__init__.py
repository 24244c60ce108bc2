"""A whole coast: `site_file` reads what users say of each site, `bays` fits and searches, `budget` splits the money."""
