//! Horn rules, their closure and core, and model files.
//!
//! A [`Model`] is facts and function-free Horn rules. Its [`Closure`] under a discipline holds
//! every fact that follows, explains each one, and gives the core.
//!
//! ```
//! use tracing_rewind::logic::{Model, Options};
//!
//! let model: Model = "Cause(a, b). In(a). In(b).".parse()?;
//! let closure = model.closure(&Options::default())?;
//! assert!(closure.holds(&model.question("Blocked(a)")?)?);
//!
//! let core = closure.core()?;
//! assert_eq!(core[0].to_string(), "In(b)");
//! assert_eq!(core, closure.frontier());
//! assert!(closure.with_log(&core)?.rollback_equivalent(&closure));
//! # Ok::<(), tracing_rewind::Error>(())
//! ```

mod atom;
mod closure;
mod concurrency;
mod derivation;
mod edit;
mod facts;
mod file;
mod join;
mod join_plan;
mod lexer;
mod model;
mod options;
mod parser;
mod saturate;
mod syntax;
mod theory;

pub use atom::Atom;
pub use closure::Closure;
pub use derivation::{Reason, Step};
pub(crate) use edit::{Editor, Loss};
pub(crate) use facts::FactId;
pub use model::{Model, Question};
pub use options::Options;
pub(crate) use syntax::Constant;
