//! A guard for XML parsers, which recurse into each element.

/// Whether the elements of an XML text nest deeper than `limit`. The text need not be well formed.
pub fn xml_nests_deeper(text: &str, limit: usize) -> bool {
    let (mut rest, mut depth) = (text, 0usize);
    while let Some((_, tag)) = rest.split_once('<') {
        let unparsed = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((_, end)) = unparsed.into_iter().find(|(start, _)| tag.starts_with(start)) {
            rest = tag.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let end = tag.bytes().position(|byte| {
            quote = match (quote, byte) {
                (None, b'"' | b'\'') => Some(byte),
                (open, _) => open.filter(|&open| open != byte),
            };
            quote.is_none() && byte == b'>'
        });
        let inside;
        (inside, rest) = tag.split_at(end.unwrap_or(tag.len()));
        depth = match inside.starts_with('/') {
            true => depth.saturating_sub(1),
            false => depth + usize::from(!inside.ends_with('/')),
        };
        if depth > limit {
            return true;
        }
    }
    false
}
