"""The built-in algorithms of the timing search. They know genes and costs, and no traffic."""

BUILT_IN = {
    "ga": "genetic:Ga",
    "elitist-ga": "genetic:ElitistGa",
    "micro-ga": "genetic:MicroGa",
    "es": "strategies:Es",
    "es+": "strategies:EsPlus",
    "cma-es": "cma_es:CmaEs",
}
