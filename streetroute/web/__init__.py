"""The workbench and the booking service, which need the extra `web`."""
