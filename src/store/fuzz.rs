//! Lets tests change a log's content and keep its checksums right.

use super::{
    Effort, Header,
    bytes::{Cursor, put_varint},
    frame::{HEAD_BYTES, Head},
    section::{Packer, Sections, Tag},
};

/// `log`, with `change` applied to the decompressed bytes of its section number `target`.
pub fn rewrite_section(log: &[u8], target: usize, mut change: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    use Tag::*;
    let marker = Header::decode(log).unwrap().unwrap().marker();
    let (header, mut rest) = log.split_at(Header::BYTES);
    let (mut out, mut numbers, mut packer) = (header.to_vec(), 0.., Packer::new(Effort::Fast));
    while let Ok(head) = Head::parse(rest, marker) {
        let frame = rest.split_off(..head.frame_bytes()).unwrap();
        let mut cursor = Cursor::new(&frame[HEAD_BYTES..][..head.length as usize]);
        head.put(&mut out, marker, |payload| {
            put_varint(payload, cursor.varint().unwrap());
            let sections = Sections::parse(&mut cursor).unwrap();
            for tag in [
                Strands, Edges, Doubts, Drops, Remotes, Keys, Origins, Barriers, Shapes, Outline,
                Detail,
            ] {
                let Some(mut bytes) = sections.get(tag).unwrap() else { continue };
                if numbers.next() == Some(target) {
                    change(bytes.to_mut());
                }
                packer.put(payload, tag, |section| section.bytes.extend_from_slice(&bytes));
            }
        });
    }
    out
}
