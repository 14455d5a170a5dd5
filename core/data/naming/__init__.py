"""The one owner of field names: reading series and dates from them, making new ones, and shortening them."""
