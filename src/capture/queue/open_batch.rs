//! The batch that a thread is filling.

use std::ops::Range;

use hashbrown::HashTable;

use super::{
    batch::{Batch, Entry, Form, Group, Note, RawSite, part},
    fields::Fields,
    signature::Signature,
};
use crate::{
    event::{EventId, Kind},
    store::{KeyOp, NO_SPAN},
};

pub struct OpenBatch {
    batch: Batch,
    /// The id that would continue the last group.
    next: EventId,
    /// The forms that have no long signature.
    forms: HashTable<KnownForm>,
    /// Some of them, by their hashes. A lookup here is a few instructions.
    recent: [KnownForm; RECENT],
}

/// A form's [`RawSite::key`], short signature and index.
type KnownForm = (u64, u64, u32);

const RECENT: usize = 128;
/// No site has this key.
const NO_FORM: KnownForm = (u64::MAX, 0, 0);

impl Default for OpenBatch {
    fn default() -> Self {
        Self {
            batch: Batch::default(),
            next: NO_SPAN,
            forms: HashTable::new(),
            recent: [NO_FORM; RECENT],
        }
    }
}

impl OpenBatch {
    pub fn is_empty(&self) -> bool {
        self.batch.entries.is_empty()
    }

    #[inline]
    pub fn is_full(&self) -> bool {
        self.batch.weight >= Batch::FULL_BYTES
    }

    pub fn weight(&self) -> usize {
        self.batch.weight
    }

    /// Gives its events, and goes on in the `other` batch.
    pub fn replace(&mut self, other: Batch) -> Batch {
        self.next = NO_SPAN;
        self.forms.clear();
        self.recent.fill(NO_FORM);
        std::mem::replace(&mut self.batch, other)
    }

    /// Gives its events in a batch of just their size, and keeps its own memory.
    pub fn take(&mut self) -> Batch {
        let mut own = self.replace(Batch::default());
        let taken = own.clone();
        own.clear();
        self.batch = own;
        taken
    }

    /// Starts a group with the event `id`, which is pushed next.
    #[inline(always)]
    pub fn start(&mut self, id: EventId) {
        let Batch { groups, entries, values, notes, weight, .. } = &mut self.batch;
        let [entry, value, note] = [entries.len(), values.len(), notes.len()].map(|at| at as u32);
        groups.push(Group { first: id, entry, value, notes: note..note });
        *weight += size_of::<Group>();
        self.next = id;
    }

    /// Adds a note to the group that has just started.
    pub fn note(&mut self, note: Note) {
        let Batch { groups, notes, weight, .. } = &mut self.batch;
        notes.push(note);
        groups.last_mut().into_iter().for_each(|group| group.notes.end += 1);
        *weight += size_of::<Note>();
    }

    pub fn note_key(&mut self, op: KeyOp, key: &[u8]) {
        let key = self.add_extra(key);
        self.note(Note::Key(op, key));
    }

    /// Appends an event in `span`, or in [`NO_SPAN`].
    #[inline(always)]
    pub fn push(
        &mut self,
        id: EventId,
        span: EventId,
        (site, kind): (RawSite, Kind),
        fields: Option<&Fields>,
        ticks: u64,
    ) {
        static NO_FIELDS: Signature = Signature::new();
        if id != self.next {
            self.start(id);
        }
        self.next.seq = id.seq + 1;
        let form = self.form(site, kind, fields.map_or(&NO_FIELDS, |fields| &fields.signature));
        let span = match i32::try_from(id.seq.wrapping_sub(span.seq)) {
            Ok(ago @ 1..) if span.strand == id.strand => ago,
            _ => self.far_span(span),
        };
        let batch = &mut self.batch;
        batch.entries.push(Entry { ticks, form, span });
        batch.weight += size_of::<Entry>();
        if let Some(Fields { values, .. }) = fields {
            batch.values.extend_from_slice(&values.bytes);
            batch.weight += values.bytes.len();
        }
    }

    #[inline(always)]
    fn far_span(&mut self, span: EventId) -> i32 {
        let Batch { far_spans, weight, .. } = &mut self.batch;
        if far_spans.last() != Some(&span) {
            far_spans.push(span);
            *weight += size_of::<EventId>();
        }
        1 - far_spans.len() as i32
    }

    #[inline(always)]
    fn form(&mut self, site: RawSite, kind: Kind, signature: &Signature) -> u32 {
        let (key, short) = (site.key(kind), signature.short);
        match self.recent[hash(key, short) as usize % RECENT] {
            known if (known.0, known.1) == (key, short) && signature.long.is_empty() => known.2,
            _ => self.other_form(site, kind, signature),
        }
    }

    #[cold]
    #[inline(never)]
    fn other_form(&mut self, site: RawSite, kind: Kind, signature: &Signature) -> u32 {
        let Signature { short, ref long } = *signature;
        let (key, Batch { forms, extras, .. }) = (site.key(kind), &self.batch);
        let index = if long.is_empty() {
            let is_form = |known: &KnownForm| (known.0, known.1) == (key, short);
            let entry = self.forms.entry(hash(key, short), is_form, |it| hash(it.0, it.1));
            let known = *entry.or_insert((key, short, forms.len() as u32)).get();
            self.recent[hash(key, short) as usize % RECENT] = known;
            known.2 as usize
        } else {
            let is_form = |form: &Form| {
                (form.site.key(form.kind), form.short, part(extras, &form.long))
                    == (key, short, long)
            };
            forms.iter().rposition(is_form).unwrap_or(forms.len())
        };
        if index == forms.len() {
            let long = self.add_extra(long);
            self.batch.forms.push(Form { site, kind, short, long });
            self.batch.weight += size_of::<Form>();
        }
        index as u32
    }

    fn add_extra(&mut self, bytes: &[u8]) -> Range<u32> {
        let Batch { extras, weight, .. } = &mut self.batch;
        extras.extend_from_slice(bytes);
        *weight += bytes.len();
        (extras.len() - bytes.len()) as u32..extras.len() as u32
    }
}

/// The table uses a hash's lowest and highest bits, and those of a product's middle are mixed best.
#[inline(always)]
fn hash(key: u64, short: u64) -> u64 {
    (key ^ short).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(24)
}
