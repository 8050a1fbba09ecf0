//! Rate-distortion: matrices, Blahut-Arimoto, hypergraph entropy and channels.
//!
//! Rates are in bits per source symbol. A row is a source symbol, a column a reconstruction symbol.
//! [`Problem`] poses the question for a log; the rest is numbers only.
//!
//! ```
//! use tracing_rewind::rd::{Matrix, Solver, Source};
//!
//! // A fair bit under Hamming distortion: R(D) = 1 - h(D).
//! let mut hamming = Matrix::new(2);
//! hamming.push_dense(&[0.0, 1.0])?;
//! hamming.push_dense(&[1.0, 0.0])?;
//! let rate = Solver::default().rate_at(&Source::uniform(2), &hamming, 0.11)?;
//! assert!((rate.upper() - 0.5).abs() < 1e-3);
//! # Ok::<(), tracing_rewind::Error>(())
//! ```

mod blahut;
mod channel;
mod curve;
mod matrix;
mod problem;
mod source;
mod summaries;

pub use blahut::{Point, Solver};
pub use channel::Channel;
pub use curve::Rate;
pub use matrix::Matrix;
pub use problem::{Alphabet, Measure, Problem};
pub use source::Source;
pub use summaries::Summaries;

fn invalid(message: impl Into<String>, hint: &str) -> crate::error::Error {
    crate::error::Error::new(crate::error::ErrorKind::Invalid, message).with_hint(hint)
}
