//! TCP and Unix streams, and the pipes of `io::duplex` and `io::simplex`.

use crate::{
    editor::{Editor, Selection},
    edits::add_glue,
};

pub fn edit(editor: &Editor) {
    add_glue(
        &editor.file("lib.rs"),
        r#"feature = "net""#,
        concat!(
            include_str!("../../linked/glue/tokio.rs"),
            "#[cfg(unix)] pub(crate) mod unix {\n",
            include_str!("../../linked/glue/tokio_unix.rs"),
            "}\n",
        ),
    );
    tcp(editor);
    unix(editor);
    pipe(&editor.file("io/util/mem.rs"));
}

fn wrap_socket(file: &Selection<'_>, socket: &str) {
    file.replace(
        &format!("PollEvented<mio::net::{socket}>"),
        &format!("PollEvented<crate::rewind::Socket<mio::net::{socket}>>"),
    )
    .replace(".into_inner()", "$0.map(crate::rewind::Socket::lend)");
    file.item("fn new").replace("PollEvented::new", "crate::rewind::made");
    file.item("fn from_std").replace("PollEvented::new", "crate::rewind::adopted");
}

fn tcp(editor: &Editor) {
    let stream = editor.file("net/tcp/stream.rs");
    wrap_socket(&stream, "TcpStream");
    stream.replace(
        "mio::net::TcpStream::connect(addr)",
        "crate::rewind::connect_tcp(addr, |made: &io::Result<mio::net::TcpStream>| made.as_ref().ok()?.local_addr().ok(), || $0)",
    );
    editor.file("net/tcp/socket.rs").replace(
        "self.inner.connect(~)",
        "crate::rewind::connect_tcp(addr, |_| self.inner.local_addr().ok()?.as_socket(), || $0)",
    );
}

fn unix(editor: &Editor) {
    let stream = editor.file("net/unix/stream.rs");
    wrap_socket(&stream, "UnixStream");
    stream.replace("mio::net::UnixStream::pair()?;", "$0 crate::rewind::unix::expect_pair();").replace(
        "mio::net::UnixStream::connect_addr(~)",
        "crate::rewind::unix::connect(|made: &io::Result<mio::net::UnixStream>| Some(made.as_ref().ok()?.as_raw_fd()), || $0)",
    );
    editor.file("net/unix/socket.rs").replace(
        "self.inner.connect(~)",
        "crate::rewind::unix::connect(|_| Some(self.inner.as_raw_fd()), || $0)",
    );
    editor
        .file("net/unix/listener.rs")
        .replace(
            "PollEvented<mio::net::UnixListener>",
            "PollEvented<crate::rewind::unix::Listener>",
        )
        .replace("PollEvented::new", "crate::rewind::unix::listener")
        .replace(".into_inner()", "$0.map(crate::rewind::unix::Listener::lend)");
}

fn pipe(file: &Selection<'_>) {
    file.item("struct SimplexStream").start_with("rewind: rewind_hooks::Pipe,");
    file.replace("buffer: BytesMut::new(),", "$0 rewind: Default::default(),")
        .replace(
            "self.buffer.extend_from_slice(&buf[..len]);",
            "$0 self.rewind.writing(); self.rewind.wrote(len);",
        )
        .replace("self.buffer.advance(max);", "$0 self.rewind.read(max);")
        .replace("self.is_closed = true;", "if !self.is_closed { self.rewind.closing.leave() } $0")
        .replace("if self.is_closed {", "$0 self.rewind.closing.found(true);");
}
