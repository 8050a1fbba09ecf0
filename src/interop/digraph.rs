//! Dependencies that come from outside, and so may have cycles. Nothing here recurses.

/// Nodes count from 0.
pub type Node = u32;

pub struct Digraph {
    /// For each node: where its causes start in `causes`. A last entry marks the end.
    starts: Vec<usize>,
    causes: Vec<Node>,
}

impl Digraph {
    /// Each of `edges` is an effect and its cause.
    pub fn new(nodes: usize, edges: impl Iterator<Item = (Node, Node)> + Clone) -> Self {
        let mut starts = vec![0; nodes + 1];
        edges.clone().for_each(|(effect, _)| starts[effect as usize] += 1);
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let mut causes = vec![0; starts[nodes]];
        for (effect, cause) in edges {
            starts[effect as usize] -= 1;
            causes[starts[effect as usize]] = cause;
        }
        Self { starts, causes }
    }

    pub fn nodes(&self) -> std::ops::Range<Node> {
        0..(self.starts.len() - 1) as Node
    }

    pub fn causes(&self, node: Node) -> &[Node] {
        &self.causes[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    pub fn edges(&self) -> impl Iterator<Item = (Node, Node)> + Clone {
        self.nodes().flat_map(|node| self.causes(node).iter().map(move |&cause| (node, cause)))
    }

    /// The nodes in the order of `wanted`, but each after its causes, as far as cycles allow.
    pub fn causes_first(&self, wanted: impl IntoIterator<Item = Node>) -> Vec<Node> {
        let mut seen = vec![false; self.nodes().len()];
        let (mut order, mut path) = (Vec::with_capacity(seen.len()), Vec::new());
        for root in wanted {
            self.search(root, &mut seen, &mut path, |node| order.push(node));
        }
        order
    }

    /// A label for each node. An edge lies on a cycle exactly if its ends have the same label.
    pub fn components(&self) -> Vec<Node> {
        let nodes = self.nodes().len();
        let reversed = Self::new(nodes, self.edges().map(|(effect, cause)| (cause, effect)));
        let (mut labels, mut seen, mut path) = (vec![0; nodes], vec![false; nodes], Vec::new());
        for root in self.causes_first(self.nodes()).into_iter().rev() {
            reversed.search(root, &mut seen, &mut path, |node| labels[node as usize] = root);
        }
        labels
    }

    /// Searches depth first, and calls `leave` on each new node once its causes are done.
    fn search(
        &self,
        root: Node,
        seen: &mut [bool],
        path: &mut Vec<(Node, usize)>,
        mut leave: impl FnMut(Node),
    ) {
        let mut is_new = |node: Node| !std::mem::replace(&mut seen[node as usize], true);
        path.extend(is_new(root).then_some((root, 0)));
        while let Some((node, next)) = path.pop() {
            match self.causes(node).get(next) {
                Some(&cause) => {
                    path.push((node, next + 1));
                    path.extend(is_new(cause).then_some((cause, 0)));
                }
                None => leave(node),
            }
        }
    }
}

/// For each node: its position in `order`, which lists each node once.
pub fn positions(order: &[Node]) -> Vec<u32> {
    let mut positions = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&node, position)| positions[node as usize] = position);
    positions
}
