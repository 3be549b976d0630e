//! Markdown as HTML that is safe to put in a page.

use std::sync::LazyLock;

use ammonia::{Builder, UrlRelative};
use pulldown_cmark::{CodeBlockKind, Event, Options, Parser, Tag, TagEnd, html};

/// Cleaning takes time by the square of the depth.
const MAX_DEPTH: usize = 32;
const MAX_HTML_BYTES: usize = 512 * 1024;

static CLEANER: LazyLock<Builder<'static>> = LazyLock::new(|| {
    let tags = "a blockquote br code del em h3 h4 h5 h6 hr li ol p pre strong table tbody td th thead tr ul";
    let mut cleaner = Builder::empty();
    cleaner
        .tags(tags.split(' ').collect())
        .generic_attributes([].into())
        .tag_attributes([("a", ["href", "title"].into()), ("ol", ["start"].into())].into())
        .add_allowed_classes("code", ["language-diff"])
        .url_schemes(["http", "https", "mailto"].into())
        .url_relative(UrlRelative::Deny)
        .link_rel(Some("noopener noreferrer nofollow"))
        .set_tag_attribute_value("a", "target", "_blank");
    cleaner
});

/// `None` for a text that nests too deep or grows too large. It is then best shown as it is.
pub(crate) fn render(text: &str) -> Option<String> {
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    let mut events = Vec::new();
    let mut depth = 0_usize;
    for event in Parser::new_ext(text, options) {
        match event {
            Event::Start(_) if depth == MAX_DEPTH => return None,
            Event::Start(_) => depth += 1,
            Event::End(_) => depth = depth.saturating_sub(1),
            _ => {}
        }
        events.push(tame(event));
    }
    let mut unclean = String::new();
    html::push_html(&mut unclean, events.into_iter());
    (unclean.len() <= MAX_HTML_BYTES).then(|| CLEANER.clean(&unclean).to_string())
}

/// HTML stays text, an image becomes a link, and a link's title is where it really leads.
fn tame(event: Event<'_>) -> Event<'_> {
    // The page's own headings come first.
    let lowered =
        |level| (level as usize + 2).try_into().unwrap_or(pulldown_cmark::HeadingLevel::H6);
    match event {
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        Event::Start(Tag::HtmlBlock) => Event::Start(Tag::CodeBlock(CodeBlockKind::Indented)),
        Event::End(TagEnd::HtmlBlock) => Event::End(TagEnd::CodeBlock),
        Event::Start(
            Tag::Image { link_type, dest_url, id, .. } | Tag::Link { link_type, dest_url, id, .. },
        ) => Event::Start(Tag::Link { link_type, title: dest_url.clone(), dest_url, id }),
        Event::End(TagEnd::Image) => Event::End(TagEnd::Link),
        Event::Start(Tag::Heading { level, id, classes, attrs }) => {
            Event::Start(Tag::Heading { level: lowered(level), id, classes, attrs })
        }
        Event::End(TagEnd::Heading(level)) => Event::End(TagEnd::Heading(lowered(level))),
        Event::SoftBreak => Event::HardBreak,
        Event::TaskListMarker(is_done) => Event::Text(if is_done { "☑ " } else { "☐ " }.into()),
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn html_stays_text_and_nothing_is_loaded() {
        assert_eq!(
            render("a <b>Vec<T></b>").unwrap(),
            "<p>a &lt;b&gt;Vec&lt;T&gt;&lt;/b&gt;</p>\n"
        );
        assert!(
            render("<script>\nalert(1)\n</script>")
                .unwrap()
                .contains("<code>&lt;script&gt;\nalert(1)")
        );
        let image = render("![cat](https://example.org/c.png)").unwrap();
        assert!(
            image.contains(r#"<a href="https://example.org/c.png""#) && !image.contains("<img")
        );
    }

    #[test]
    fn a_link_leads_only_to_the_web_and_says_where() {
        for target in [
            "javascript:alert(1)",
            "data:text/html,x",
            "/v1/api-keys",
            "//example.org",
            "JaVa&#x09;script:x",
        ] {
            assert!(!render(&format!("[x]({target})")).unwrap().contains("href"), "{target}");
        }
        let link = render(r#"[bank](https://example.org "bank")"#).unwrap();
        assert!(link.contains(r#"title="https://example.org""#) && link.contains("noopener"));
    }

    #[test]
    fn what_is_too_deep_or_grows_too_large_is_not_rendered() {
        assert_eq!(render(&">".repeat(60_000)), None);
        assert_eq!(render(&"<ab://c>".repeat(30_000)), None);
        assert!(render("# a\n- [x] b\n\n```diff\n+c\n```").unwrap().contains("language-diff"));
    }
}
