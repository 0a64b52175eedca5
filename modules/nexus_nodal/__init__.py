"""The nodal market: each hour is cleared on the whole DC grid."""
