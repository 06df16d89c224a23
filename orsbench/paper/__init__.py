"""Reruns the experiments of Combes et al., "Optimal Rate Sampling in 802.11 Systems"."""
