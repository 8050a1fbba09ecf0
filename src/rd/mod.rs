//! Rate-distortion: matrices, Blahut-Arimoto, hypergraph entropy and channels.
