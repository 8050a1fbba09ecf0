//! The arguments of `rewind rd`.

use std::path::PathBuf;

use crate::{
    model::flags::{MatrixFlags, not_negative, probability},
    rules::Rules,
};

#[derive(clap::Args)]
pub struct Args {
    /// A model file, or a small log
    pub(super) input: PathBuf,
    /// The rules; by default causal for a model, and a log's own
    #[arg(long, value_enum)]
    pub(super) discipline: Option<Rules>,
    /// The curves' betas, with commas between. By default they span each curve
    #[arg(long, value_name = "BETA", value_delimiter = ',', value_parser = not_negative)]
    pub(super) betas: Vec<f64>,
    /// Also give R_sem(D) at this Jaccard distortion
    #[arg(long, value_name = "D", value_delimiter = ',', value_parser = not_negative)]
    pub(super) distortion: Vec<f64>,
    /// Also give R_rb(L) at this rollback loss
    #[arg(long, value_name = "L", value_delimiter = ',', value_parser = not_negative)]
    pub(super) loss: Vec<f64>,
    /// Also give the rates that keep the probability of a violation at most this
    #[arg(long, value_name = "P", value_delimiter = ',', value_parser = probability)]
    pub(super) violation: Vec<f64>,
    /// Also list each core fact's zero-distortion sets, and both hypergraphs
    #[arg(long)]
    pub(super) hypergraphs: bool,
    /// Weigh the logged facts that match, as in 'In(a)=3'; the others weigh 1. Repeatable
    #[arg(long, value_name = "FACT=WEIGHT", value_parser = weight)]
    pub(super) weight: Vec<(String, f64)>,
    /// Reconstruct with just the facts that match, which the log must entail. Repeatable
    #[arg(long, value_name = "FACT")]
    pub(super) symbol: Vec<String>,
    #[command(flatten)]
    pub(super) matrix: MatrixFlags,
}

fn weight(text: &str) -> Result<(String, f64), String> {
    let (fact, weight) = text.rsplit_once('=').ok_or("expected FACT=WEIGHT, such as 'In(a)=3'")?;
    Ok((fact.to_owned(), not_negative(weight)?))
}
