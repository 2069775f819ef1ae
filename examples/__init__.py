"""Example inputs. They ship in the package, for `pickline demo`."""
