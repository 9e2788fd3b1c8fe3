"""The baselines of TSB-UAD (Paparrizos et al., PVLDB 2022)."""
