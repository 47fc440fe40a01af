"""The published tables, computed anew by the code that prices trades."""

PAPERS = {
    "gumbo": "V. Gumbo (2007), A theoretical and empirical analysis of the LIBOR market model and its application in "
    "the South African SAFEX JIBAR market",
    "byun": "S. J. Byun, Analytic approximations for valuing ratchet caps in the LIBOR market model",
    "pang": "K. Pang (1997), Simple resettable cap and floor pricing formulae",
    "balland": "P. Balland and L. P. Hughston, Markov market model consistent with cap smile",
    "hull": "J. Hull and A. White (2000), ratchet, sticky and flexi caps, as reprinted in Hull's textbook",
}
