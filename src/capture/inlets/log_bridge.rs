//! Takes in the records of the `log` crate. `tracing_log` would leave out their pairs.

use std::{collections::BTreeMap, sync::OnceLock};

use log::kv;
use tracing::{
    Event, Metadata, Value,
    callsite::{Callsite, Identifier},
    field::{FieldSet, display},
    level_filters::LevelFilter,
    metadata::Kind,
    subscriber::Interest,
};
use tracing_log::{AsLog, AsTrace, LogTracer};

use crate::capture::os::{lock::Mutex, stderr::notify};

pub fn install() {
    match log::set_boxed_logger(Box::new(Bridge(LogTracer::new()))) {
        Ok(()) => log::set_max_level(LevelFilter::current().as_log()),
        Err(_) => notify(
            "the `log` crate has a logger already, so its records are missing unless that one passes them on to `tracing`",
        ),
    }
}

struct Bridge(LogTracer);

impl log::Log for Bridge {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        self.0.enabled(metadata)
    }

    fn log(&self, record: &log::Record<'_>) {
        let mut pairs = Pairs(Vec::new());
        let _ = record.key_values().visit(&mut pairs);
        if pairs.0.is_empty() {
            self.0.log(record);
        } else if self.enabled(record.metadata()) {
            match site(record, &pairs) {
                Some(site) => dispatch(site, record, &pairs),
                None => {
                    let text: String =
                        pairs.0.iter().map(|(key, value)| format!(" {key}={value}")).collect();
                    self.0.log(
                        &record.to_builder().args(format_args!("{}{text}", record.args())).build(),
                    );
                }
            }
        }
    }

    fn flush(&self) {}
}

struct Pairs<'a>(Vec<(kv::Key<'a>, kv::Value<'a>)>);

impl<'a> kv::VisitSource<'a> for Pairs<'a> {
    fn visit_pair(&mut self, key: kv::Key<'a>, value: kv::Value<'a>) -> Result<(), kv::Error> {
        self.0.push((key, value));
        Ok(())
    }
}

/// A callsite that is made while the program runs.
struct Site(OnceLock<Metadata<'static>>);

impl Callsite for Site {
    fn set_interest(&self, _: Interest) {}

    fn metadata(&self) -> &Metadata<'_> {
        self.0.wait()
    }
}

/// The callsite for a record's place and keys. Each is kept for good, so past a limit there is none.
fn site(record: &log::Record<'_>, pairs: &Pairs<'_>) -> Option<&'static Metadata<'static>> {
    const MOST_BYTES: usize = 2 << 20;
    static SITES: Mutex<(BTreeMap<String, &'static Metadata<'static>>, usize)> =
        Mutex::new((BTreeMap::new(), 0));

    let keys = || pairs.0.iter().map(|(key, _)| key.as_str());
    let (level, target, file, line) =
        (record.level(), record.target(), record.file(), record.line());
    let name = format!("{:?}", (level, target, file, line, keys().collect::<Vec<_>>()));
    // An allocator that logs may come back here.
    let (sites, bytes) = &mut *SITES.try_lock_for(std::time::Duration::from_millis(100))?;
    if let Some(known) = sites.get(&name) {
        return Some(known);
    }
    *bytes = Some(*bytes + 256 + 2 * name.len()).filter(|&bytes| bytes <= MOST_BYTES)?;
    let keep = |text: &str| &*String::from(text).leak();
    let site = &*Box::leak(Box::new(Site(OnceLock::new())));
    let names = ["message"].into_iter().chain(keys().map(keep)).collect::<Vec<_>>().leak();
    let metadata = site.0.get_or_init(|| {
        let fields = FieldSet::new(names, Identifier(site));
        Metadata::new(
            "log record",
            keep(target),
            level.as_trace(),
            file.map(keep),
            line,
            None,
            fields,
            Kind::EVENT,
        )
    });
    sites.insert(name, metadata);
    Some(metadata)
}

fn dispatch(site: &'static Metadata<'static>, record: &log::Record<'_>, pairs: &Pairs<'_>) {
    fn typed<'a>(value: &'a kv::Value<'_>) -> Box<dyn Value + 'a> {
        (value.to_bool().map(|value| Box::new(value) as Box<dyn Value>))
            .or_else(|| Some(Box::new(value.to_u64()?)))
            .or_else(|| Some(Box::new(value.to_i64()?)))
            .or_else(|| Some(Box::new(value.to_f64()?)))
            .or_else(|| Some(Box::new(value.to_borrowed_str()?.to_owned())))
            .unwrap_or_else(|| Box::new(display(value)))
    }
    let owned: Vec<_> = pairs.0.iter().map(|(_, value)| typed(value)).collect();
    let message: &dyn Value = record.args();
    let values: Vec<_> =
        [message].into_iter().chain(owned.iter().map(|value| &**value)).map(Some).collect();
    Event::dispatch(site, &site.fields().value_set_all(&values));
}
