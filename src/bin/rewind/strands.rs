//! Finding the strands that a user names.

use std::collections::BTreeSet;

use tracing_rewind::{Log, Strand, StrandId};

use crate::failure::{Failure, Outcome};

/// Looks for the strand with a given number, else for those with that name. A name also stands for
/// all that go on after a slash, as a service does for its operations.
struct Sought<'a> {
    text: &'a str,
    numbered: Option<StrandId>,
    named: BTreeSet<StrandId>,
}

/// A search for several texts, which must see each strand at least once.
pub struct Search<'a>(Vec<Sought<'a>>);

impl<'a> Search<'a> {
    pub fn new(texts: &'a [impl AsRef<str>]) -> Self {
        let sought = |text| Sought { text, numbered: None, named: BTreeSet::new() };
        Self(texts.iter().map(AsRef::as_ref).map(sought).collect())
    }

    pub fn see(&mut self, strand: &Strand) {
        for Sought { text, numbered, named } in &mut self.0 {
            if text.parse() == Ok(strand.id().get()) {
                *numbered = Some(strand.id());
            } else if let Some(rest) = strand.name().strip_prefix(*text)
                && (rest.is_empty() || rest.starts_with('/'))
            {
                named.insert(strand.id());
            }
        }
    }

    /// Whether any text is taken as a name, and not as a number.
    pub fn has_names(&self) -> bool {
        self.0.iter().any(|sought| sought.numbered.is_none())
    }

    /// The strands that any of the texts names so far, in a log that may get more.
    pub fn found_so_far(&self) -> Vec<StrandId> {
        let own = |it: &Sought<'_>| it.numbered.map_or_else(|| it.named.clone(), |id| [id].into());
        Vec::from_iter(self.0.iter().flat_map(own).collect::<BTreeSet<_>>())
    }

    /// The strands that any of the texts names, ascending. Each text must name one.
    pub fn found(&self) -> Outcome<Vec<StrandId>> {
        if let Some(Sought { text, .. }) =
            self.0.iter().find(|it| it.numbered.is_none() && it.named.is_empty())
        {
            let cause = format!("the log has no strand `{text}`");
            return Err(Failure::new(cause, "`rewind info` lists the strands"));
        }
        Ok(self.found_so_far())
    }
}

/// See [`Search::found`].
pub fn find(log: &Log, texts: &[impl AsRef<str>]) -> Outcome<Vec<StrandId>> {
    let mut search = Search::new(texts);
    log.strands().iter().for_each(|strand| search.see(strand));
    search.found()
}
