function index = choose(word, words, subject)
%CHOOSE The position of a word among those that are allowed.

if ~(ischar(word) || isstring(word))
    word = ['a ' class(word)];
end
index = find(strcmp(word, words), 1);
if isempty(index)
    error('hybridge:argument', '%s must be one of {%s}, and is `%s`', subject, strjoin(words(:)', ', '), word);
end
end
