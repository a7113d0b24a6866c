"""The built-in steps. A step that `seisops.flow` exports is known to flow files and the manual."""
