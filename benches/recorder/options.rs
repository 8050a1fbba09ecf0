//! What the command line asks for.

pub struct Options(pub Vec<String>);

impl Options {
    /// Those of `all` that are named, or all of them if none is.
    pub fn chosen<T: Copy>(&self, all: &[T], name: impl Fn(T) -> &'static str) -> Vec<T> {
        let is_named = |item: &T| self.0.iter().any(|word| word == name(*item));
        let wants_all = !all.iter().any(is_named);
        all.iter().copied().filter(|item| wants_all || is_named(item)).collect()
    }

    pub fn workloads(&self, all: &[&'static str]) -> Vec<&'static str> {
        self.chosen(all, |name| name)
    }

    /// The number in `rounds=N`, or the `usual` one.
    pub fn rounds(&self, usual: usize) -> usize {
        let given = self.0.iter().find_map(|word| word.strip_prefix("rounds="));
        given.map_or(usual, |rounds| rounds.parse().expect("rounds= takes a number"))
    }
}
