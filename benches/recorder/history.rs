//! How much history a folder keeps under a cap, beside plain rotation in the same bytes.

use tracing_rewind::{Log, Tier};

use crate::{sinks::Sink, trial::Trial};

const CAP: u64 = 256 << 10;
/// Enough to fill the folder and start deleting, where fading ends in that.
const RECORDS: u64 = 4_000_000;

pub fn run() {
    println!(
        "| workload | rotation keeps | fading keeps | ratio | with exact answers | start deleted |"
    );
    println!("|---|---|---|---|---|---|");
    for workload in ["messages", "requests", "async"] {
        let folder = tempfile::tempdir().unwrap();
        let [whole, capped] = ["whole", "capped"].map(|name| folder.path().join(name));
        Trial::new(Sink::Rewind, workload, RECORDS / 10).measure_into(&whole);
        Trial::new(Sink::Rewind, workload, RECORDS).capped(CAP).measure_into(&capped);
        let (whole, capped) = (Log::open(whole).unwrap(), Log::open(capped).unwrap());
        assert!(capped.is_complete() && capped.bytes() <= CAP);

        // Rotation at its best: the whole cap, at the full tier's bytes an event.
        let rotation = CAP * whole.len() / whole.bytes();
        let exact = capped.files().filter(|&(_, tier, _)| tier != Tier::Lossy);
        let exact: u64 = exact.map(|(path, ..)| Log::open(path).unwrap().len()).sum();
        let [ratio, exact] = [capped.len(), exact].map(|events| events as f64 / rotation as f64);
        let (kept, deleted) = (capped.len(), capped.starts_late());
        println!("| {workload} | {rotation} | {kept} | {ratio:.1} | {exact:.1} | {deleted} |");
    }
}
