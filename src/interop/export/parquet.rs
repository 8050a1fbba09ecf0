//! Two Parquet tables, events and edges, in which many runs can stand side by side.
//!
//! An event goes by its run and its id in that run's own log. So the tables of several processes
//! join up along their tokens, merged or not.

use std::{
    collections::BTreeMap,
    io::{self, Write},
    sync::Arc,
};

use parquet::{
    basic::Compression,
    data_type::{ByteArray, ByteArrayType},
    errors::ParquetError,
    file::{properties::WriterProperties, writer::SerializedFileWriter},
    schema::parser::parse_message_type,
};

use super::Export;
use crate::{
    event::{EventId, RunId},
    interop::{Fault, origins::Origins},
};

/// Spark reads no timestamp in nanoseconds, so those have a column of their own.
const EVENTS: &str = "message events {
    optional binary run (STRING);
    optional int64 strand;
    optional int64 seq;
    optional binary id (STRING);
    optional binary strand_name (STRING);
    optional binary kind (STRING);
    optional binary name (STRING);
    optional binary level (STRING);
    optional binary target (STRING);
    optional int64 time (TIMESTAMP(MICROS, true));
    optional int64 time_unix_nano;
    optional binary span (STRING);
    optional binary fields (STRING);
    optional binary file (STRING);
    optional int64 line;
    optional boolean exact;
}";

const EDGES: &str = "message edges {
    optional binary cause_run (STRING);
    optional int64 cause_strand;
    optional int64 cause_seq;
    optional binary effect_run (STRING);
    optional int64 effect_strand;
    optional int64 effect_seq;
}";

impl Export<'_> {
    /// Writes the table of events.
    pub fn parquet_events(&self, out: impl Write + Send) -> Result<(), Fault> {
        let (mut table, origins) = (Table::new(EVENTS, out)?, Origins::of(self.log));
        for event in self.events() {
            let event = event?;
            let fields = event.fields().map(BTreeMap::from_iter);
            let fields = fields.map(|fields| serde_json::to_string(&fields)).transpose();
            let rest = [
                text(Some(event.id)),
                text(Some(&event.strand_name)),
                text(event.kind()),
                text(event.name()),
                text(event.level()),
                text(event.target()),
                event.time.map(|nanos| Cell::Integer(nanos.div_euclid(1000))),
                event.time.map(Cell::Integer),
                text(event.span),
                text(fields.map_err(io::Error::from)?),
                text(event.file()),
                event.line().map(|line| Cell::Integer(line.into())),
                Some(Cell::Bool(self.log.is_exact())),
            ];
            table.push(key(origins.locate(event.id)).into_iter().chain(rest))?;
        }
        Ok(table.finish()?)
    }

    /// Writes the table of edges: those between its strands, and those from other runs' tokens.
    pub fn parquet_edges(&self, out: impl Write + Send) -> Result<(), Fault> {
        let (mut table, origins) = (Table::new(EDGES, out)?, Origins::of(self.log));
        let own =
            self.log.closure().graph().edges().map(|it| (origins.locate(it.cause), it.effect));
        let remote = self.log.remotes().iter().map(|it| ((it.run, it.cause), it.event));
        for (cause, effect) in own.chain(remote) {
            table.push(key(cause).into_iter().chain(key(origins.locate(effect))))?;
        }
        Ok(table.finish()?)
    }
}

enum Cell {
    Text(String),
    Integer(i64),
    Bool(bool),
}

fn text(text: Option<impl ToString>) -> Option<Cell> {
    text.map(|text| Cell::Text(text.to_string()))
}

fn key((run, id): (RunId, EventId)) -> [Option<Cell>; 3] {
    let integer = |number: u64| Some(Cell::Integer(number.cast_signed()));
    [text(Some(run)), integer(id.strand.0), integer(id.seq)]
}

/// One column of the open row group. Only the vector of its own type is used.
#[derive(Clone, Default)]
struct Column {
    /// By row: 1 for a value, 0 for a null.
    levels: Vec<i16>,
    texts: Vec<ByteArray>,
    integers: Vec<i64>,
    bools: Vec<bool>,
}

struct Table<W: Write + Send> {
    writer: SerializedFileWriter<W>,
    columns: Vec<Column>,
    /// Roughly the bytes of memory that the open row group takes.
    weight: usize,
}

impl<W: Write + Send> Table<W> {
    const GROUP_BYTES: usize = 96 << 20;

    fn new(schema: &str, out: W) -> io::Result<Self> {
        let schema = Arc::new(parse_message_type(schema)?);
        let columns = vec![Column::default(); schema.get_fields().len()];
        let properties =
            WriterProperties::builder().set_compression(Compression::ZSTD(<_>::default()));
        let writer = SerializedFileWriter::new(out, schema, properties.build().into())?;
        Ok(Self { writer, columns, weight: 0 })
    }

    fn push(&mut self, row: impl Iterator<Item = Option<Cell>>) -> io::Result<()> {
        for (column, cell) in self.columns.iter_mut().zip(row) {
            column.levels.push(cell.is_some().into());
            self.weight += size_of::<ByteArray>();
            match cell {
                Some(Cell::Text(text)) => {
                    self.weight += text.len();
                    column.texts.push(text.into_bytes().into());
                }
                Some(Cell::Integer(integer)) => column.integers.push(integer),
                Some(Cell::Bool(value)) => column.bools.push(value),
                None => {}
            }
        }
        if self.weight >= Self::GROUP_BYTES {
            self.flush()?;
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), ParquetError> {
        use parquet::column::writer::ColumnWriter::{BoolColumnWriter, Int64ColumnWriter};
        let mut group = self.writer.next_row_group()?;
        for column in self.columns.iter_mut().map(std::mem::take) {
            let Some(mut writer) = group.next_column()? else { break };
            let levels = Some(&column.levels[..]);
            match writer.untyped() {
                Int64ColumnWriter(it) => it.write_batch(&column.integers, levels, None),
                BoolColumnWriter(it) => it.write_batch(&column.bools, levels, None),
                _ => writer.typed::<ByteArrayType>().write_batch(&column.texts, levels, None),
            }?;
            writer.close()?;
        }
        self.weight = 0;
        group.close().map(drop)
    }

    fn finish(mut self) -> io::Result<()> {
        if self.weight > 0 {
            self.flush()?;
        }
        Ok(self.writer.close().map(drop)?)
    }
}
