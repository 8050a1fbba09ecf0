//! What the outline tier keeps of an event.

use std::sync::Arc;

use foldhash::HashMap;

use crate::event::{Event, Kind, Site};

/// Strips events to their outlines, and keeps each message that never varies as its site's name.
#[derive(Default)]
pub struct Outliner {
    /// For each site whose events carry a message: the site under that name, while there is one.
    named: HashMap<Arc<Site>, Option<Arc<Site>>>,
}

impl Outliner {
    /// Must see every event before any is stripped.
    pub fn survey(&mut self, event: &Event) {
        let Some(site) = event.site.as_ref().filter(|site| site.kind == Kind::Event) else {
            return;
        };
        let name = event.name();
        match self.named.get_mut(site) {
            Some(named) => drop(named.take_if(|named| named.name.as_deref() != name)),
            None => {
                let named = Site { name: name.map(str::to_owned), ..Site::clone(site) };
                self.named.insert(site.clone(), Some(Arc::new(named)));
            }
        }
    }

    pub fn strip(&self, event: &mut Event) {
        if let Some(site) = event.site.as_ref().filter(|site| site.kind == Kind::Event) {
            match self.named.get(site) {
                Some(Some(named)) => event.site = Some(named.clone()),
                // The site's own name is not this event's.
                _ if site.name.is_some() && site.name.as_deref() != event.name() => {
                    event.site = Some(Arc::new(Site { name: None, ..Site::clone(site) }));
                }
                _ => {}
            }
        }
        (event.time, event.values) = (None, None);
    }
}

/// A failure to write an event to memory, which only a limit of the format can cause.
pub fn unwritable(error: std::io::Error) -> crate::error::Error {
    crate::error::Error::new(crate::error::ErrorKind::Limit, error.to_string())
        .with_hint("the core tier holds no names or fields, so it can still be written")
}
