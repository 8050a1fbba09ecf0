//! Horn rules, their closure and core, and model files.
