//! The reversible debugger's state.
