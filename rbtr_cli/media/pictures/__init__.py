"""Picture files. `formats` lists them, and names the module that reads and writes each."""
