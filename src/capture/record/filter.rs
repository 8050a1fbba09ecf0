//! The builder's filter.

use std::{fmt, panic::AssertUnwindSafe, sync::Arc};

use tracing::{Event, Metadata};
use tracing_log::NormalizeEvent;

use crate::store::KeyOp;

type Keeps = dyn Fn(&Metadata<'_>) -> bool + Send + Sync;

#[derive(Clone)]
pub struct Filter(Arc<AssertUnwindSafe<Box<Keeps>>>);

impl Filter {
    pub fn new(keeps: Box<Keeps>) -> Self {
        Self(Arc::new(AssertUnwindSafe(keeps)))
    }

    /// What has a key is never hidden, since its edges would go with it.
    #[inline(never)]
    pub fn hides(&self, metadata: &Metadata<'_>) -> bool {
        !(self.0.0)(metadata)
            && !metadata.fields().iter().any(|field| KeyOp::of_field(field.name()).is_some())
    }

    /// A record of the `log` crate has its real target among its values.
    #[inline(never)]
    pub fn hides_event(&self, event: &Event<'_>) -> bool {
        self.hides(event.normalized_metadata().as_ref().unwrap_or(event.metadata()))
    }
}

impl fmt::Debug for Filter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Filter").finish_non_exhaustive()
    }
}
