//! Turns the places in a program that events point to into what the file says of them.

use std::sync::Arc;

use foldhash::HashMap;

use crate::{
    capture::queue::{batch::Label, stamp::RawVia},
    event::Via,
    store::{Encoder, ViaId},
};

/// Both tables go by addresses in the program, so the program's size bounds them.
#[derive(Default)]
pub struct Names {
    vias: HashMap<usize, ViaId>,
    labels: HashMap<(usize, usize), Arc<str>>,
}

impl Names {
    #[inline]
    pub fn via(&mut self, via: RawVia, encoder: &mut Encoder) -> ViaId {
        *self.vias.entry(via.key()).or_insert_with(|| match via {
            RawVia::Kind(kind) => encoder.intern(&kind.into()),
            RawVia::Lock(site) => encoder.intern(&Via::lock(short_path(site.file()), site.line())),
            RawVia::Doubt => ViaId::UNKNOWN,
        })
    }

    pub fn label(&mut self, label: Label) -> Arc<str> {
        let key = match label {
            Label::Span(name) => (name.as_ptr().addr(), name.len()),
            Label::Site(site) => (std::ptr::from_ref(site).addr(), 0),
        };
        let text = || match label {
            Label::Span(name) => name.into(),
            Label::Site(site) => format!("{}:{}", short_path(site.file()), site.line()).into(),
        };
        self.labels.entry(key).or_insert_with(text).clone()
    }
}

/// A file of the workspace has a relative path. That of a dependency is cut down to start at its
/// package, as in `axum-0.8.9/src/serve/mod.rs`.
fn short_path(file: &str) -> &str {
    let src = file.rfind("/src/").or_else(|| file.rfind("\\src\\"));
    let package = src.and_then(|src| file[..src].rfind(['/', '\\']));
    package.filter(|_| std::path::Path::new(file).is_absolute()).map_or(file, |at| &file[at + 1..])
}
