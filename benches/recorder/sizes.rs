//! The encodings on data that they were not made for, beside `zstd -19` of the same events as JSON.

use std::path::Path;

use tracing_rewind::Log;

use crate::reading::rewind;

pub fn run(logs: &[String]) {
    println!("| log | events | bytes | JSON, zstd -19 | ratio |\n|---|---|---|---|---|");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("mini-redis.rwd");
    let recorder = tracing_rewind::init(&path).unwrap();
    tokio::runtime::Runtime::new().unwrap().block_on(crate::redis::serve_clients(500));
    recorder.finish().unwrap();
    logs.iter().map(Path::new).chain([&*path]).for_each(compare);
}

fn compare(path: &Path) {
    let log = Log::open(path).unwrap();
    let json = rewind("show", path).arg("--json").output().unwrap().stdout;
    let zipped = zstd::encode_all(&json[..], 19).unwrap().len();
    let (name, ratio) = (path.file_stem().unwrap().display(), log.bytes() as f64 / zipped as f64);
    println!("| {name} | {} | {} | {zipped} | {ratio:.2} |", log.len(), log.bytes());
}
