"""One function for each command: files in, files and a result out."""
