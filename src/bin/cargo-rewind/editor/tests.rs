use super::*;

fn edited(source: &str, edit: impl FnOnce(Selection<'_>)) -> Result<String, String> {
    let editor = Editor::new([("a.rs".into(), source.to_owned())].into());
    edit(editor.file("a.rs"));
    Ok(editor.finish()?.remove(Path::new("a.rs")).unwrap())
}

fn without_blanks(text: &str) -> String {
    text.replace(' ', "")
}

#[test]
fn a_place_is_found_whatever_its_layout_and_no_line_moves() {
    let source = "m! { impl<T> Drop for A<T> {\n/// fn drop(é) {\nfn drop(&mut self) {\n\
                  self.x // why\n.go(1, (2));\n} } }\nimpl B { fn drop() { self.x.go() } }";
    let text = edited(source, |file| {
        file.item("impl Drop for A")
            .item("fn drop")
            .start_with("a();\nb();")
            .replace("self.x.go(~)", "c()");
    });
    let expected = "m! { impl<T> Drop for A<T> {\n/// fn drop(é) {\nfn drop(&mut self) { a(); b();\n\
                    c()\n;\n} } }\nimpl B { fn drop() { self.x.go() } }";
    assert_eq!(without_blanks(&text.unwrap()), without_blanks(expected));
}

#[test]
fn a_name_does_not_match_the_tail_of_a_path_nor_in_tests() {
    let source = "fn f() { w.wake(); a.w.wake(); b::w.wake(); } mod tests { fn g() { w.wake(); } }";
    let text = edited(source, |file| _ = file.replace("w.wake()", "q(|| $0)"));
    let expected = source.replacen("w.wake()", "q(|| w.wake())", 1);
    assert_eq!(without_blanks(&text.unwrap()), without_blanks(&expected));
}

#[test]
fn a_body_is_wrapped_with_its_return_type() {
    let source =
        "#[inline] pub(crate) const fn f(a: fn() -> u8) -> Poll<()> where A: B { x? } fn g() {}";
    let text = edited(source, |file| _ = file.item("fn f, fn g").track_caller().on_result("h()"));
    let expected = "#[inline] #[track_caller] pub(crate) const fn f(a: fn() -> u8) -> Poll<()> where A: B \
                    { let result = (|| -> Poll<()> { x? })(); h(); result } \
                    #[track_caller] fn g() { let result = (|| -> () {})(); h(); result }";
    assert_eq!(without_blanks(&text.unwrap()), without_blanks(expected));
}

#[test]
fn a_place_that_is_missing_fails_the_whole_edit_unless_it_is_optional() {
    let source = "fn f() { a } fn g();";
    assert_eq!(
        edited(source, |file| _ = file.item("fn f, fn g")),
        Err("a.rs has no `fn g`".into())
    );
    assert_eq!(edited(source, |file| _ = file.replace("b", "")), Err("a.rs has no `b`".into()));
    assert_eq!(edited(source, |file| _ = file.optional().replace("b", "")), Ok(source.into()));
    assert_eq!(edited("fn f() {", |_| {}), Err("a.rs cannot be read".into()));
}
