"""Thin routes over the station's commands. Each module has a `router`, which `web.app` lists."""
