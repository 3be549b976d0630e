export function chosenTheme() {
  return localStorage.getItem("theme") ?? "system";
}

/** @param {string} [theme] `light`, `dark` or `system`. */
export function applyTheme(theme = chosenTheme()) {
  localStorage.setItem("theme", theme);
  document.documentElement.dataset.theme = theme;
}
