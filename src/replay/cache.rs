//! The chunks of a log that were decoded lately.

use std::{collections::VecDeque, sync::Arc};

use parking_lot::Mutex;

use super::{
    assemble::Contents,
    files::{ChunkIndex, Files},
};
use crate::{
    error::Result,
    store::{Chunk, Vias},
};

/// All that a chunk says beyond the graph.
pub struct Decoded {
    pub chunk: Chunk,
    pub vias: Vias,
}

impl Decoded {
    pub fn read(files: &Files, contents: &Contents, index: ChunkIndex) -> Result<Self> {
        let vias = files.vias(index, &contents.keyed[index])?;
        Ok(Self { chunk: files.chunk(index)?, vias })
    }

    fn weight(&self) -> usize {
        self.chunk.weight + self.vias.weight()
    }
}

/// The chunks that were decoded last, the most recently used first.
#[derive(Default)]
pub struct Cache(Mutex<VecDeque<(ChunkIndex, Arc<Decoded>)>>);

impl Cache {
    const BYTES: usize = 64 << 20;
    const CHUNKS: usize = 64;

    pub fn get(
        &self,
        files: &Files,
        contents: &Contents,
        index: ChunkIndex,
    ) -> Result<Arc<Decoded>> {
        let mut cache = self.0.lock();
        let hit = cache.iter().position(|&(held, _)| held == index).and_then(|at| cache.remove(at));
        if let Some((_, chunk)) = hit {
            cache.push_front((index, chunk.clone()));
            return Ok(chunk);
        }
        cache.truncate(Self::CHUNKS - 1);
        while cache.iter().map(|(_, chunk)| chunk.weight()).sum::<usize>() > Self::BYTES {
            cache.pop_back();
        }
        let chunk = Arc::new(Decoded::read(files, contents, index)?);
        cache.push_front((index, chunk.clone()));
        Ok(chunk)
    }
}
