/** A run of text that looks alike throughout. */
export interface TextSpan {
  text: string;
  changed?: boolean;
  /** It changed, but reads the same on the other side. */
  subtle?: boolean;
  /**
   * From rich text: `bold`, `italic`, `underline`, `strike`, `code` and `link`. Text that Chronicle adds is a `note`,
   * or `invisible` for the name of a character.
   */
  marks?: readonly string[];
}
