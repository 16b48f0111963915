"""Eight flashing buttons: the hybrid of Long et al., and the choice board."""
