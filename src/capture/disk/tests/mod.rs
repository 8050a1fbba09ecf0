//! Recording on a disk that fails or is slow.

mod outages;
mod pace;
mod random;

use std::{io, path::Path};

use tracing::Dispatch;
use tracing_subscriber::prelude::*;

use crate::{
    capture::{Builder, Recorder},
    error::Result,
};

fn subscribe(builder: Builder) -> (Recorder, Dispatch) {
    let (layer, recorder) = builder.build().unwrap();
    (recorder, Dispatch::new(tracing_subscriber::registry().with(layer)))
}

fn fail_if(fails: bool) -> io::Result<()> {
    if fails { Err(io::Error::other("injected fault")) } else { Ok(()) }
}

/// How many events a flush says are lost, and how many were deleted to make room.
fn reported(outcome: Result<()>) -> (u64, u64) {
    let Err(error) = outcome else { return (0, 0) };
    let message = error.to_string();
    let counts = message.split(':').next().unwrap().split(' ');
    let mut counts = counts.filter_map(|word| word.parse().ok());
    (counts.next().expect(&message), counts.next().unwrap_or(0))
}

/// Counts again if fading takes a file away meanwhile.
fn folder_bytes(folder: &Path) -> u64 {
    loop {
        let sizes =
            folder.read_dir().unwrap().map(|entry| Ok::<_, io::Error>(entry?.metadata()?.len()));
        match sizes.sum::<io::Result<u64>>() {
            Ok(bytes) => return bytes,
            Err(error) => assert_eq!(error.kind(), io::ErrorKind::NotFound),
        }
    }
}
