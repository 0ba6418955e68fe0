"""The `vsi` command. Heavy libraries are imported inside commands, so that reading stays quick."""
