//! The peer: tracing-perfetto-file with debug annotations, by itself or through `zstd -3`.

use std::{
    fs::File,
    io::{self, Write},
    path::Path,
    sync::{Arc, Mutex},
};

use tracing_perfetto_file::PerfettoLayer;

/// The layer, and what gets every record into the file.
pub type Peer = (PerfettoLayer, Box<dyn FnOnce()>);

pub fn plain(path: &Path) -> Peer {
    writing_to(File::create(path).unwrap())
}

pub fn zipped(path: &Path) -> Peer {
    let zipped =
        Zipped(Arc::new(Mutex::new(zstd::Encoder::new(File::create(path).unwrap(), 3).unwrap())));
    let (layer, flush) = writing_to(zipped.clone());
    let finish = move || {
        flush();
        zipped.0.lock().unwrap().do_finish().unwrap();
    };
    (layer, Box::new(finish))
}

fn writing_to(writer: impl Write + Send + 'static) -> Peer {
    let (layer, guard) = PerfettoLayer::builder(writer).with_debug_annotations().build();
    (layer, Box::new(move || guard.flush().unwrap()))
}

/// Lets the benchmark end the zstd stream that the layer owns.
#[derive(Clone)]
struct Zipped(Arc<Mutex<zstd::Encoder<'static, File>>>);

impl Write for Zipped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.lock().unwrap().flush()
    }
}
