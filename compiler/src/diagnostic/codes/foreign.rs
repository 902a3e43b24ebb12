//! What is particular to AFF, NFF and Lightmetrica.

codes! {}
