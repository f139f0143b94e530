"""Which marks are ours, and the log of our calls. No other package knows how we can tell.

We remove or change a mark only if it is ours, and in doubt it stays. There are three signs:

1. **The record** (record.py) lies on the Raw as plain data. It lists our bad channels, the flat
   segments under our annotations, the samples that we wrote, and the log. It follows ``copy``
   and pickling, but no file keeps it.
2. **The timing** (timing.py) survives a file. Both edges of our annotations, and of our rows
   in events.tsv, lie a sixth of a sample inside whole samples, as typed times do not. One in
   twenty of other people's annotations lies like that by chance. So marks.py takes an
   annotation without a record for ours only if a scan also finds flat samples under it.
3. **A note** (notes.py) with our name stands beside each of our marks in channels.tsv.

``Annotations.extras`` would be simpler, but it cannot serve. As soon as any annotation has
extras, a bare ``mne.Epochs(raw)`` raises on a BAD annotation. Extras also need MNE 1.10, and
are lost in EDF and BrainVision files. ``Info`` takes no custom keys, and the label alone proves
nothing, since ``annotate_amplitude`` writes ``BAD_flat`` too.
"""
