//! Tiers, lossy encoding and fidelity.
