"""Routing at actuated signals as a Markov decision process. See docs/mdp.md."""
