// Links a figure to its document, in the section "Sources and method".

const documentLink = (id, text) => element("a", { href: `#document-${id}`, class: "to-document" }, text);

// The document is in a list that may be closed. The address is left as it is, because it holds the reader's choices.
function openDocument(link) {
  const entry = document.getElementById(link.hash.slice(1));
  entry.closest("details").open = true;
  entry.scrollIntoView({ block: "center" });
  entry.focus({ preventScroll: true });
}
