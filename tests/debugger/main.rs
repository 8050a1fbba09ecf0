//! `rewind debug` and `rewind view` as users run them. `.ci/steps/debugger` drives the page itself.
#![cfg(feature = "cli")]

mod answers;
mod commands;
mod hostile;
mod reduced;
mod spans;
mod support;
mod view;
mod walkthrough;
