# Only Cython uses this module: see transition.pxd.
